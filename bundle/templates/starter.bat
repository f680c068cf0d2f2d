@echo off
rem Any Python 3 will do here: start.py looks for the right one. The Microsoft Store's stand-in fails the trial.
setlocal
title wabah
set "START=%~dp0berkas\start.py"
if not exist "%START%" goto incomplete
set "TRIAL=import secrets"
{% for python in pythons -%}
set PYTHON="%LOCALAPPDATA%\Programs\Python\Python{{ python | replace(".", "") }}\python.exe"
%PYTHON% -I -c "%TRIAL%" <nul >nul 2>nul
if %errorlevel%==0 goto found
{% endfor -%}
set PYTHON=py -3
%PYTHON% -I -c "%TRIAL%" <nul >nul 2>nul
if %errorlevel%==0 goto found
set PYTHON=python
%PYTHON% -I -c "%TRIAL%" <nul >nul 2>nul
if %errorlevel%==0 goto found
echo Python tidak ditemukan di komputer ini, atau versinya terlalu lama.
echo Pasang Python {{ pythons | join(" atau ") }} 64-bit seperti dalam PANDUAN.html, lalu klik dua kali {{ starter }} lagi.
goto failed

:incomplete
echo Folder "berkas" tidak ditemukan. Salin seluruh folder paket ini; jika berupa ZIP, ekstrak dahulu.
goto failed

:found
rem One line, which is read whole before it runs, so that the stick may be taken out meanwhile.
%PYTHON% -I "%START%" %* & if errorlevel 1 (pause & exit /b 1) else (exit /b 0)

:failed
pause
exit /b 1
