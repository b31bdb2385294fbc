"""Takes the picture of the dashboard for the README, from a simulated drive.

Needs the extra `test-full`, and a browser from tools/setup-browser.sh.
"""

import argparse
import shutil
from contextlib import closing
from pathlib import Path

from playwright.sync_api import Browser, Playwright, sync_playwright

from cabinpulse.monitor import Pipeline
from cabinpulse.outputs.dashboard import Dashboard
from cabinpulse.settings import Settings
from cabinpulse.simulate.cabin import Cabin
from cabinpulse.simulate.scenarios import SCENARIOS, scenario

_OUT = Path(__file__).resolve().parents[1] / "docs" / "dashboard.png"


def launch_chromium(playwright: Playwright) -> Browser:
    """The system's, or else Playwright's own."""
    found = (shutil.which(name) for name in ("chromium-headless-shell", "chromium", "google-chrome"))
    return playwright.chromium.launch(executable_path=next(filter(None, found), None))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=_OUT)
    parser.add_argument("--scenario", choices=SCENARIOS, default="every-seat")
    parser.add_argument("--second", type=int, default=420, help="of the drive; driver state needs a baseline first")
    parser.add_argument("--view", choices=["monitor", "aiming"], default="monitor")
    parser.add_argument("--width", type=int, default=1360)
    args = parser.parse_args()

    scene, settings = scenario(args.scenario, duration_s=args.second), Settings()
    cabin = Cabin(scene)
    monitor = Pipeline(cabin.layout, settings)
    dashboard = Dashboard(monitor.signals, settings, f"Simulated drive · road: {scene.road}", "127.0.0.1:0")
    with closing(dashboard), sync_playwright() as playwright:
        page = launch_chromium(playwright).new_page(
            viewport={"width": args.width, "height": 860}, device_scale_factor=1.5, reduced_motion="reduce"
        )
        page.goto(f"{dashboard.url}#{args.view}")
        for report in monitor.run(cabin.blocks()):
            dashboard.write(report)
        page.wait_for_selector(f"#clock:text-is('{args.second // 60}:{args.second % 60:02}')")
        if args.view == "aiming":
            page.click("#suggest")
        page.screenshot(path=args.out, full_page=True)
    print(f"wrote {args.out}")


if __name__ == "__main__":
    main()
