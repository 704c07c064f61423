/* SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause) */

/*
 * The data layout that the program shares with package dataplane. A running switch outlives the
 * binary that loaded it, so any change here needs a new LAYOUT_VERSION.
 *
 * A table is one array of cache lines, so that one write replaces all of it:
 *
 *	0		struct header
 *	1 ..		struct rule, hashed by (ifindex, vl) with linear probing
 *	rules_end ..	struct port, by port number
 *	then		struct gate, one for each rule that has the GATED flag
 *	at the end	struct passed, the stamps already seen by rules that drop duplicates
 *
 * Every table has SLOTS slots, however few it uses. Only then does the kernel
 * inline a lookup instead of calling a helper.
 */
#pragma once

#include <linux/types.h>

enum layout {
	LAYOUT_VERSION = 4,
	SLOT_SIZE = 64,
	MAX_PORTS = 64,
	FIRST_RULE = 1,
	MAX_PROBES = 32, /* the loader places every rule within this many slots of its hash */
	MAX_RULES = 16384,
	MAX_HASH_BITS = 15,
	STAMPS_IN_SLOT = 8,
	MAX_PASSED = 65536, /* the number of stamps that one table can remember */
	SLOTS = FIRST_RULE + (1 << MAX_HASH_BITS) + MAX_PROBES + MAX_PORTS + MAX_RULES + MAX_PASSED / STAMPS_IN_SLOT,
	SPARE_SETS = 256, /* unused port sets kept for later tables */
	/* While one table replaces another, both have their sets, buckets and gate states. */
	MAX_SETS = 2 * MAX_RULES + SPARE_SETS,
	MAX_BUCKETS = 2 * MAX_RULES,
	STAMP = MAX_BUCKETS,
	UNIQUE = 1 << 15,
	GATED = 1 << 14,
	CLOCK_STEP = 1000000000, /* ns; a stored time further ahead than this means that TAI was stepped back */
	MAX_KEPT = 2048, /* bytes of a frame that a capture gets */
};

enum verdict {
	FORWARDED,
	NOT_VL,
	NO_RULE,
	BAD_TYPE,
	BAD_LENGTH,
	OVER_RATE,
	DUPLICATE,
	OUTSIDE_WINDOW,
	OVER_COUNT,
	STALE,
	VERDICTS,
};

struct header {
	__u64 multiplier; /* a rule's hash is (key * multiplier) >> shift */
	__u32 shift;
	__u32 xdp; /* if 0, the XDP program passes frames on to TC, so the mode changes with the table */
	__u32 rules_end; /* the first slot after the rules */
	__u32 tapped;	 /* if 0, the program skips the lookup of struct tap */
	__u32 gates;	 /* how many follow the ports */
};

struct port {
	__u32 ifindex; /* 0 if absent */
};

struct rule {
	__u32 ifindex; /* 0 in a free slot */
	__u16 vl;
	__u16 set_vl;
	__u64 out;	  /* bit p-1 is port p */
	__u32 target;	  /* an ifindex if out has one port; otherwise an index into xt_sets */
	__u16 max_length; /* the UNIQUE and GATED flags, and below them a length in bytes; 0 if unchecked */
	__u16 entry;	  /* the STAMP flag, and below it an index into xt_buckets */
	/*
	 * In a rule that checks frames, the ns for each token, or 0 if the rate is not policed.
	 * In any other, the greatest age of a stamp in ns, or 0 for no limit.
	 */
	__u64 interval;
	/*
	 * In a rule that checks frames, this is (burst - 1) * interval. In a rule that drops
	 * duplicates, the high half is the index of its group's first stamp, counted from the
	 * table's start, and the low half is a mask for the fragment index. Otherwise it is 0.
	 */
	__u64 slack;
	__u64 forwarded;
	__u64 refused; /* frames over the rate in a rule that checks frames; otherwise duplicates */
	union {
		__u64 malformed; /* in a rule that does not check frames: stale frames */
		__u64 gate; /* in a GATED rule: the slot of its gate, which counts the malformed frames */
	};
};

_Static_assert(sizeof(struct rule) == SLOT_SIZE, "a rule fills one slot");

/* A window runs from from to from + length, both included, after each multiple of period. */
struct gate {
	__u64 period;
	__s64 from;
	__u64 length;
	__u32 frames; /* how many each window admits; at most period - 1 */
	__u32 state;  /* an index into xt_gates */
	__u64 recent; /* when some recent window opened, or 0; it only saves a division */
	__u64 outside_window;
	__u64 over_count;
	__u64 malformed;
};

_Static_assert(sizeof(struct gate) == SLOT_SIZE, "a gate fills one slot");

struct gate_state {
	/*
	 * The time at which the latest window that was served opened, plus the number of frames
	 * admitted in it. A window that is skipped, because its count is unknown, has frames + 1.
	 */
	__u64 served;
	__u64 last_stamp;   /* tells the loader which windows a new gate must skip */
	__u64 behind_since; /* monotonic: since when stamps have been far behind served; otherwise 0 */
};

struct passed {
	__u64 stamps[STAMPS_IN_SLOT];
};

struct tap {
	__u64 session; /* 0 while no capture runs */
	__u64 missed;  /* frames not copied because the capture's buffer was full */
};

/* The header of each captured frame. The frame's bytes follow. */
struct sample {
	__u64 tai;
	__u32 ifindex;
	__u32 length;
	__u16 kept; /* bytes that follow */
	__u16 verdict;
	__u16 tag_type; /* the EtherType of a VLAN tag that the kernel has stripped, or 0 */
	__u16 tag;
};
