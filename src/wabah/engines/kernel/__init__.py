"""The one compiled kernel: a machine that runs a tape over many lanes at once. It knows no model and no method."""

from wabah.engines.compiler import require_parts

require_parts()
