# Builds against the installed library. If pkg-config does not find it, set PKG_CONFIG_PATH.
CFLAGS ?= -O2 -Wall -Wextra

drvekf-live: live.c devices.c receiver.c recorder.c devices.h receiver.h recorder.h
	$(CC) -std=c99 $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.c,$^) $(LDLIBS) \
	    $$(pkg-config --cflags --libs drvekf)
