from mupilot_edge.cli import main

raise SystemExit(main())
