package dataplane

// The objects are committed, so only a change under bpf/ needs clang. The include
// paths are where Debian and Ubuntu keep asm/types.h; version 3 of the instruction
// set has compare-and-swap.

//go:generate go tool bpf2go -cc clang-14 -strip llvm-strip-14 -tags linux -output-stem switch -type layout -type verdict -type header -type port -type rule -type gate -type sample bpf ../bpf/switch.c -- -mcpu=v3 -Wall -Wextra -Werror -idirafter /usr/include/x86_64-linux-gnu -idirafter /usr/include/aarch64-linux-gnu
