# shellcheck shell=bash disable=SC2154
# Go keeps C's pointers in its own heap, runs on small stacks, and handles every signal.
# needs: go
cat >main.go <<'GO'
package main

// #include <stdlib.h>
// #include <string.h>
import "C"
import ("fmt"; "os"; "strconv"; "strings"; "sync"; "time")

func main() {
	count, _ := strconv.Atoi(os.Args[1])
	var group sync.WaitGroup
	intact := make([]int, 4)
	for worker := range intact {
		group.Add(1)
		go func(worker int) {
			defer group.Done()
			kept := map[int]*C.char{}
			for i := 0; i < count; i++ {
				text := C.CString(strings.Repeat("x", i%900))
				if i%3 == 0 { kept[i] = text }
				if i%20000 == 0 { time.Sleep(time.Millisecond) }
			}
			for i, text := range kept { if int(C.strlen(text)) == i%900 { intact[worker]++ } }
		}(worker)
	}
	group.Wait()
	fmt.Println(intact)
	C.exit(0) // Go would leave by a system call of its own, with no statistics written
}
GO
GOPROXY=off go build -o main main.go
GOMAXPROCS=4 "$@" ./main $((scale * 1000))
