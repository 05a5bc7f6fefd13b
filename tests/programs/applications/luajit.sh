# shellcheck shell=bash disable=SC2154
# LuaJIT keeps C's pointers in a heap that it maps itself.
# needs: luajit
"$@" luajit - $((scale * 1500)) <<'LUA'
local ffi, count = require "ffi", tonumber(arg[1])
ffi.cdef "void *malloc(size_t); void free(void *); typedef struct { double v[100]; } row;"
local rows, words, sum = {}, {}, 0
for i = 1, count do
  rows[i] = ffi.gc(ffi.cast("row *", ffi.C.malloc(800)), ffi.C.free)
  for j = 0, 99 do rows[i].v[j] = i + j end
  words[i] = ("%x"):format(i * 7919)
end
for i, row in ipairs(rows) do sum = sum + row.v[i % 100] end
table.sort(words)
print(sum, #table.concat(words), words[1000])
LUA
