#!/bin/sh
# Any Python 3 will do here: start.py looks for the right one.
case $0 in */*) start=${0%/*}/berkas/start.py ;; *) start=./berkas/start.py ;; esac
{%- if system == "linux" %}

# A double click in a file manager gives no window in which to read a message or to stop the app.
if [ $# -eq 0 ] && [ ! -t 0 ] && [ ! -t 1 ] && [ -n "$DISPLAY$WAYLAND_DISPLAY" ]; then
    for terminal in "gnome-terminal --" "konsole -e" "xfce4-terminal -x" "x-terminal-emulator -e" "xterm -e"; do
        command -v "${terminal% *}" >/dev/null && exec $terminal sh "$0" serve --lang id
    done
fi
{%- endif %}

if [ -f "$start" ]; then
    for python in {% for each in pythons %}python{{ each }} {% if system == "macos" %}/usr/local/bin/python{{ each }} /opt/homebrew/bin/python{{ each }} {% endif %}{% endfor %}python3 python; do
        "$python" -I -c "import secrets" </dev/null >/dev/null 2>&1 && exec "$python" -I "$start" "$@"
    done
    echo "Python tidak ditemukan di komputer ini, atau versinya terlalu lama." >&2
    echo "Pasang Python {{ pythons | join(" atau ") }} seperti dalam PANDUAN.html, lalu jalankan {{ starter }} lagi." >&2
else
    echo "Folder 'berkas' tidak ditemukan. Salin seluruh folder paket ini; jika berupa ZIP, ekstrak dahulu." >&2
fi
if [ -t 0 ]; then
    echo "Tekan Enter untuk menutup." >&2
    read -r _
fi
exit 1
