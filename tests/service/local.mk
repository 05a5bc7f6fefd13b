TESTS += tests/service/service_test.py
EXTRA_DIST += tests/service/service_test.py tests/service/.clang-tidy tests/support/cgroups.py \
	tests/service/copies.c \
	tests/service/docker-calls.txt \
	tests/service/filtered.c \
	tests/service/helpers.c \
	tests/service/jail.c \
	tests/service/libgc_client.c \
	tests/service/mappings.c \
	tests/service/own_sigaction.c \
	tests/service/scene.h \
	tests/service/systemd \
	tests/service/under_filter.c
