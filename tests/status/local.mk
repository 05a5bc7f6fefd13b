TESTS += tests/status/status_test.py
EXTRA_DIST += tests/status/status_test.py tests/status/server.c tests/status/sleeper.c tests/status/client.c \
	tests/status/yama.so.c tests/status/family.c tests/status/free_threaded.c tests/status/alerts_test.yml
