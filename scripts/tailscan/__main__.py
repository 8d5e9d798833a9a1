from tailscan.cli import main

raise SystemExit(main())
