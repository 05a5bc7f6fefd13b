EXTRA_DIST += tests/programs/programs_test.py tests/programs/work tests/programs/applications \
	tests/programs/redis-benchmark \
	tests/programs/inventory.bash tests/programs/buffers.js tests/programs/Buffers.java
TESTS += tests/programs/programs_test.py
