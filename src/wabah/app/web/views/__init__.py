"""What the pages can ask for. A view is a function from an ``Ask`` to an ``Answer``, and runs in a worker process.

The server imports only these tables, so it loads none of the numerical libraries.
"""

from wabah.app.web.views import modeller, officer

VIEWS = {**officer.VIEWS, **modeller.VIEWS}
