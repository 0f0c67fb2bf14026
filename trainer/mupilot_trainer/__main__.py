from mupilot_trainer.cli import main

raise SystemExit(main())
