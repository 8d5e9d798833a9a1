import runpy
from pathlib import Path

# Load the package that belongs to this workflow, whether or not it is installed.
ROOT = Path(str(workflow.current_basedir)).parent
PACKAGE = ROOT / "scripts" / "tailscan" if (ROOT / "scripts").is_dir() else ROOT.parent
runpy.run_path(str(PACKAGE / "__main__.py"))["load_own_package"]()
