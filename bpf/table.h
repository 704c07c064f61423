/* SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause) */

/*
 * What the program shares with package dataplane. A running switch outlives the
 * binary that loaded it, so any change here needs a new LAYOUT_VERSION.
 *
 * A table is one array of cache lines, so that one write replaces all of it:
 *
 *	0		struct header
 *	1 ..		struct rule, hashed by (ifindex, vl) with linear probing
 *	rules_end ..	struct port, by port number
 *	at the end	struct passed, the stamps that rules which drop duplicates remember
 *
 * Every table has SLOTS slots, however few it uses. Only then does the kernel
 * turn a look-up into a few instructions, in place of a call.
 */
#pragma once

#include <linux/types.h>

enum layout {
	LAYOUT_VERSION = 3,
	SLOT_SIZE = 64,
	MAX_PORTS = 64,
	FIRST_RULE = 1,
	MAX_PROBES = 32, /* the loader puts no rule further from its hash */
	MAX_RULES = 16384,
	MAX_HASH_BITS = 15,
	STAMPS_IN_SLOT = 8,
	MAX_PASSED = 65536, /* stamps, in all of a table's rules */
	SLOTS = FIRST_RULE + (1 << MAX_HASH_BITS) + MAX_PROBES + MAX_PORTS + MAX_PASSED / STAMPS_IN_SLOT,
	SPARE_SETS = 256, /* unused port sets kept for later tables */
	/* While one table replaces another, both have their sets and buckets. */
	MAX_SETS = 2 * MAX_RULES + SPARE_SETS,
	MAX_BUCKETS = 2 * MAX_RULES,
	STAMP = MAX_BUCKETS,
	UNIQUE = 1 << 15,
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
	VERDICTS,
};

struct header {
	__u64 multiplier; /* a rule's hash is (key * multiplier) >> shift */
	__u32 shift;
	__u32 xdp; /* 0 hands frames on to TC, so the mode changes with the table */
	__u32 rules_end; /* the first slot after the rules */
	__u32 tapped;	 /* 0 spares a look at struct tap */
};

struct port {
	__u32 ifindex; /* 0 if absent */
};

struct rule {
	__u32 ifindex; /* 0 in a free slot */
	__u16 vl;
	__u16 set_vl;
	__u64 out;	  /* bit p-1 is port p */
	__u32 target;	  /* an ifindex if out has one port; else an index of sets */
	__u16 max_length; /* UNIQUE, and bytes in the bits below it; 0 if frames are not checked */
	__u16 entry;	  /* STAMP, and an index of buckets in the bits below it */
	__u64 interval;	  /* ns for each token; 0 if the rate is not policed */
	/*
	 * Where frames are checked, (burst - 1) * interval. Elsewhere 0, or the rule
	 * drops duplicates: its group's first stamp, counted from the table's start,
	 * is in the high half, and a mask for the fragment's index in the low.
	 */
	__u64 slack;
	__u64 forwarded;
	__u64 refused; /* over the rate where frames are checked, and elsewhere duplicates */
	__u64 malformed;
};

_Static_assert(sizeof(struct rule) == SLOT_SIZE, "a rule fills one slot");

struct passed {
	__u64 stamps[STAMPS_IN_SLOT];
};

struct tap {
	__u64 session; /* 0 while nobody captures */
	__u64 missed;  /* frames that found the capture's buffer full */
};

/* What a capture gets for each frame. The frame's bytes follow. */
struct sample {
	__u64 tai;
	__u32 ifindex;
	__u32 length;
	__u16 kept; /* bytes that follow */
	__u16 verdict;
	__u16 tag_type; /* of a VLAN tag that the kernel has taken out, or 0 */
	__u16 tag;
};
