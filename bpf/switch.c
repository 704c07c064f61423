// SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)

/*
 * The switch: look up, check, gate, police, stamp, relabel, replicate, count. XDP and
 * TC differ only in how they replicate. internal/fabric/sim/softswitch is the same in Go.
 */
#include <linux/bpf.h>
#include <linux/errno.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "table.h"

#define VL_PREFIX 0x03000000
#define TYPE_IPV4 0x0800
#define MIN_LENGTH 60
#define MAX_CAS_TRIES 32

struct ethernet {
	__be32 prefix;
	__be16 vl;
	__u8 source[6];
	__be16 type;
} __attribute__((packed));

struct stamped {
	struct ethernet ethernet;
	__u8 ip_and_udp[28];
	__be64 stamp;
	__u8 version_and_round[2];
	__be16 fragment;
} __attribute__((packed));

/* The active table. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, 1);
	__type(key, __u32);
	__array(values, struct {
		__uint(type, BPF_MAP_TYPE_ARRAY);
		__uint(map_flags, BPF_F_MMAPABLE); /* which aligns the slots to cache lines */
		__uint(max_entries, SLOTS);
		__uint(key_size, sizeof(__u32));
		__uint(value_size, SLOT_SIZE);
	});
} xt_table SEC(".maps");

/* XDP replicates only by broadcasting to a whole DEVMAP: one for each port set. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, MAX_SETS);
	__type(key, __u32);
	__array(values, struct {
		__uint(type, BPF_MAP_TYPE_DEVMAP);
		__uint(max_entries, 1);
		__uint(key_size, sizeof(__u32));
		__uint(value_size, sizeof(__u32));
	});
} xt_sets SEC(".maps");

/* The time at which each token bucket will be full. Buckets are outside the table, so they survive a replacement. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, MAX_BUCKETS);
	__type(key, __u32);
	__type(value, __u64);
} xt_buckets SEC(".maps");

/* The last stamp of each rule that has the UNIQUE flag, by the index of its bucket. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, MAX_BUCKETS);
	__type(key, __u32);
	__type(value, __u64);
} xt_stamps SEC(".maps");

/* The gates' counts, which survive a replacement too. The last entry is the loader's. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE); /* so that the loader can compare and swap too */
	__uint(max_entries, MAX_BUCKETS + 1);
	__type(key, __u32);
	__type(value, struct gate_state);
} xt_gates SEC(".maps");

/* Forwarded frames are counted by their rules, and added here when their table is replaced. */
struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, VERDICTS);
	__type(key, __u32);
	__type(value, __u64);
} xt_verdicts SEC(".maps");

/* The capture's state is outside the table, so that a capture continues when the table is replaced. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct tap);
} xt_tap SEC(".maps");

/* The kernel empties this when the process that filled it ends, however it ends. */
struct {
	__uint(type, BPF_MAP_TYPE_PERF_EVENT_ARRAY);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(__u32));
} xt_samples SEC(".maps");

struct frame {
	void *context;
	struct __sk_buff *skb; /* NULL under XDP */
	void *start, *end; /* the directly readable bytes, which under TC may be only part of the frame */
	__u32 length;
	__u32 ifindex;
	__u32 tagged; /* the kernel has stripped a VLAN tag from the frame */
};

static __always_inline void *lookup(void *map, __u32 index)
{
	return bpf_map_lookup_elem(map, &index);
}

static __always_inline void count(enum verdict verdict)
{
	__u64 *total = lookup(&xt_verdicts, verdict);

	if (total)
		*total += 1;
}

static __always_inline struct rule *find_rule(void *table, const struct header *header, __u32 ifindex, __u16 vl)
{
	__u64 key = (__u64)ifindex << 16 | vl;
	__u32 home = FIRST_RULE + (key * header->multiplier >> header->shift);

#pragma nounroll
	for (__u32 probe = 0; probe < MAX_PROBES; probe++) {
		struct rule *rule = lookup(table, home + probe);

		if (!rule || !rule->ifindex)
			break;
		if (rule->ifindex == ifindex && rule->vl == vl)
			return rule;
	}
	return NULL;
}

/* Returns what a bucket holds once a token is taken from it, or 0 if it has none. */
static __always_inline __u64 without_token(const struct rule *rule, __u64 seen, __u64 now)
{
	__u64 full_at = seen > now ? seen : now;

	if (full_at - now > rule->slack) {
		if (full_at - now - rule->slack <= rule->interval + CLOCK_STEP)
			return 0;
		full_at = now; /* only a clock step can put the bucket that far ahead */
	}
	return full_at + rule->interval;
}

/*
 * The generic cell rate algorithm keeps a token bucket in one word, which CPUs can
 * share without a lock. Reading a clock is the switch's most expensive step, so a
 * rule that stamps uses one reading of TAI for both policing and stamping. Returns
 * the time of admission, or 0 if the frame is over the rate.
 */
static __always_inline __u64 take_token(const struct rule *rule)
{
	__u64 *bucket = lookup(&xt_buckets, rule->entry & ~STAMP);

	if (!bucket)
		return 0;
	/* Each failed compare-and-swap means that another CPU admitted a frame. */
#pragma nounroll
	for (int try = 0; try < MAX_CAS_TRIES; try++) {
		__u64 seen = *(volatile __u64 *)bucket;
		/* Read the clock after the bucket: an older time would drop a conforming frame. */
		__u64 now = rule->entry & STAMP ? bpf_ktime_get_tai_ns() : bpf_ktime_get_ns();
		__u64 full_at = without_token(rule, seen, now);

		if (!full_at)
			return 0;
		if (__sync_val_compare_and_swap(bucket, seen, full_at) == seen)
			return now;
	}
	return 0;
}

/* Returns a stamp that the rule has not issued before on any CPU, or 0 on failure. */
static __always_inline __u64 make_unique(const struct rule *rule, __u64 now)
{
	__u64 *last = lookup(&xt_stamps, rule->entry & ~STAMP);

	if (!last)
		return 0;
#pragma nounroll
	for (int try = 0; try < MAX_CAS_TRIES; try++) {
		__u64 seen = *(volatile __u64 *)last;
		__u64 stamp = seen >= now && seen - now < CLOCK_STEP ? seen + 1 : now;

		if (__sync_val_compare_and_swap(last, seen, stamp) == seen)
			return stamp;
	}
	return 0;
}

/* Returns when the latest window opened, at or before a stamp. It divides only after a whole period of silence. */
static __always_inline __u64 find_opening(struct gate *gate, __u64 stamp)
{
	__u64 opened = *(volatile __u64 *)&gate->recent;

	if (!opened || stamp - opened >= 2 * gate->period) {
		__u64 early = gate->from < 0 ? -gate->from : gate->period - (__u64)gate->from % gate->period;

		opened = stamp - (stamp + early) % gate->period;
	} else if (stamp - opened >= gate->period) {
		opened += gate->period;
	}
	*(volatile __u64 *)&gate->recent = opened;
	return opened;
}

/*
 * Restarts a gate whose clock has stepped far back, which would otherwise stay shut for as long as
 * the step. It first admits nothing for so long that every receiver has closed the windows it served.
 */
static __always_inline void recover_from_step(const struct gate *gate, struct gate_state *state, __u64 seen,
					      __u64 opened, __u64 stamp)
{
	__u64 pause = CLOCK_STEP + gate->period;

	if (seen <= stamp + pause)
		return;

	__u64 since = *(volatile __u64 *)&state->behind_since;
	__u64 now = bpf_ktime_get_ns();

	if (!since) {
		state->behind_since = now;
	} else if (now >= since + pause) {
		state->behind_since = 0;
		__sync_val_compare_and_swap(&state->served, seen, opened + gate->frames + 1);
	}
}

/*
 * Counts a stamp in its window. The window and its count share one word, which only grows, so
 * neither another CPU nor a step back of the clock can get one frame too many into a window.
 */
static __always_inline enum verdict pass_gate(struct gate *gate, __u64 stamp)
{
	struct gate_state *state = lookup(&xt_gates, gate->state);
	__u64 opened = find_opening(gate, stamp);

	if (!state || stamp - opened > gate->length)
		return OUTSIDE_WINDOW;
#pragma nounroll
	for (int try = 0; try < MAX_CAS_TRIES; try++) {
		__u64 seen = *(volatile __u64 *)&state->served;

		if (seen == opened + gate->frames)
			return OVER_COUNT;
		if (seen > opened + gate->frames) {
			recover_from_step(gate, state, seen, opened, stamp);
			return OUTSIDE_WINDOW;
		}
		if (__sync_val_compare_and_swap(&state->served, seen, (seen > opened ? seen : opened) + 1) == seen) {
			state->last_stamp = stamp;
			state->behind_since = 0;
			return FORWARDED;
		}
	}
	return OVER_COUNT;
}

/*
 * Stamps a frame if both the gate and the policer admit it. The gate judges the stamp
 * itself, and comes first, so that the frames that it refuses take no token.
 */
static __always_inline enum verdict apply_gate(const struct rule *rule, struct gate *gate, struct stamped *bytes)
{
	__u64 *bucket = lookup(&xt_buckets, rule->entry & ~STAMP);

	if (!bucket)
		return OVER_RATE;

	__u64 seen = *(volatile __u64 *)bucket;
	__u64 now = bpf_ktime_get_tai_ns(); /* after the bucket, as in take_token */
	__u64 stamp = rule->max_length & UNIQUE ? make_unique(rule, now) : now;
	enum verdict verdict = stamp ? pass_gate(gate, stamp) : OVER_RATE;

	if (verdict != FORWARDED)
		return verdict;

	__u64 full_at = without_token(rule, seen, now);

	if (!full_at || (__sync_val_compare_and_swap(bucket, seen, full_at) != seen && !take_token(rule)))
		return OVER_RATE;
	bytes->stamp = bpf_cpu_to_be64(stamp);
	return FORWARDED;
}

static __always_inline struct gate *find_gate(void *table, const struct rule *rule)
{
	return rule->max_length & GATED ? lookup(table, rule->gate) : NULL;
}

static __always_inline int is_ipv4(const struct frame *frame)
{
	return !frame->tagged && ((struct ethernet *)frame->start)->type == bpf_htons(TYPE_IPV4);
}

/* Checks, polices and stamps a frame at its entry switch. */
static __always_inline enum verdict apply_entry_rule(void *table, const struct rule *rule, const struct frame *frame)
{
	struct stamped *bytes = frame->start;
	__u64 now;

	if (!is_ipv4(frame))
		return BAD_TYPE;
	if (frame->length < MIN_LENGTH || frame->length > (rule->max_length & ~(UNIQUE | GATED)) ||
	    (void *)(bytes + 1) > frame->end)
		return BAD_LENGTH;
	if (rule->max_length & GATED) {
		struct gate *gate = find_gate(table, rule);

		return gate ? apply_gate(rule, gate, bytes) : OUTSIDE_WINDOW;
	}
	now = rule->interval ? take_token(rule) : bpf_ktime_get_tai_ns();
	if (now && rule->max_length & UNIQUE)
		now = make_unique(rule, now);
	if (!now)
		return OVER_RATE;
	if (rule->entry & STAMP)
		bytes->stamp = bpf_cpu_to_be64(now);
	return FORWARDED;
}

/*
 * Stores a frame's stamp, and returns DUPLICATE if that stamp was already stored. The
 * exchange is atomic, so of two copies on two CPUs exactly one passes. The sender's fragment
 * index selects the entry, so a sender can let a duplicate through, but cannot get a new frame dropped.
 */
static __always_inline enum verdict drop_duplicate(void *table, const struct rule *rule, const struct stamped *bytes)
{
	__u32 place = (rule->slack >> 32) + (bpf_ntohs(bytes->fragment) & rule->slack);
	struct passed *passed = lookup(table, place / STAMPS_IN_SLOT);

	if (!passed)
		return FORWARDED;
	__u64 stamp = bytes->stamp;
	__u64 previous = __sync_lock_test_and_set(&passed->stamps[place % STAMPS_IN_SLOT], stamp);

	return previous == stamp && stamp ? DUPLICATE : FORWARDED;
}

/* Judges the stamp of a frame that has entered elsewhere. A frame that has no place for a stamp passes. */
static __always_inline enum verdict apply_inner_rule(void *table, const struct rule *rule, const struct frame *frame)
{
	struct stamped *bytes = frame->start;

	if (frame->length < MIN_LENGTH || (void *)(bytes + 1) > frame->end || !is_ipv4(frame))
		return FORWARDED;
	if (rule->interval && (__s64)(bpf_ktime_get_tai_ns() - bpf_be64_to_cpu(bytes->stamp)) > (__s64)rule->interval)
		return STALE;
	return rule->slack ? drop_duplicate(table, rule, bytes) : FORWARDED;
}

/* Copies a frame to the capture, if one is running. It never waits for buffer space. */
static __always_inline void capture(const struct header *header, const struct frame *frame, enum verdict verdict)
{
	if (__builtin_expect(!header->tapped, 1))
		return;

	struct tap *tap = lookup(&xt_tap, 0);
	__u64 session = tap ? *(volatile __u64 *)&tap->session : 0;

	if (!session)
		return;

	struct sample sample = {
		.tai = bpf_ktime_get_tai_ns(),
		.ifindex = frame->ifindex,
		.length = frame->length,
		.kept = frame->length < MAX_KEPT ? frame->length : MAX_KEPT,
		.verdict = verdict,
	};
	if (frame->tagged) {
		sample.tag_type = bpf_ntohs(frame->skb->vlan_proto);
		sample.tag = frame->skb->vlan_tci;
	}
	long err = bpf_perf_event_output(frame->context, &xt_samples, (__u64)sample.kept << 32 | BPF_F_CURRENT_CPU,
					 &sample, sizeof(sample));
	if (err == -ENOENT) /* The capturing process was killed. End its session, but not a newer one. */
		__sync_val_compare_and_swap(&tap->session, session, 0);
	else if (err)
		__sync_fetch_and_add(&tap->missed, 1);
}

static __always_inline void count_refusal(void *table, struct rule *rule, enum verdict verdict)
{
	struct gate *gate = find_gate(table, rule);

	count(verdict);
	if (verdict == OVER_RATE || verdict == DUPLICATE)
		__sync_fetch_and_add(&rule->refused, 1);
	else if (!gate)
		__sync_fetch_and_add(&rule->malformed, 1);
	else if (verdict == OUTSIDE_WINDOW)
		__sync_fetch_and_add(&gate->outside_window, 1);
	else
		__sync_fetch_and_add(verdict == OVER_COUNT ? &gate->over_count : &gate->malformed, 1);
}

/* Counts and rewrites a frame. Returns its rule, or NULL if no copy is to be sent. */
static __always_inline struct rule *decide(void *table, const struct header *header, const struct frame *frame)
{
	struct ethernet *ethernet = frame->start;
	enum verdict verdict;
	struct rule *rule;

	if ((void *)(ethernet + 1) > frame->end || ethernet->prefix != bpf_htonl(VL_PREFIX)) {
		count(NOT_VL);
		capture(header, frame, NOT_VL);
		return NULL;
	}
	rule = find_rule(table, header, frame->ifindex, bpf_ntohs(ethernet->vl));
	if (!rule) {
		count(NO_RULE);
		capture(header, frame, NO_RULE);
		return NULL;
	}
	if (rule->max_length)
		verdict = apply_entry_rule(table, rule, frame);
	else
		verdict = rule->slack | rule->interval ? apply_inner_rule(table, rule, frame) : FORWARDED;
	capture(header, frame, verdict);
	if (__builtin_expect(verdict != FORWARDED, 0)) {
		count_refusal(table, rule, verdict);
		return NULL;
	}
	__sync_fetch_and_add(&rule->forwarded, 1);
	if (rule->set_vl)
		ethernet->vl = bpf_htons(rule->set_vl);
	return rule->out ? rule : NULL;
}

static __always_inline int has_one_port(__u64 out)
{
	return !(out & (out - 1));
}

SEC("xdp")
int xtplan_xdp(struct xdp_md *ctx)
{
	struct frame frame = {
		.context = ctx,
		.start = (void *)(long)ctx->data,
		.end = (void *)(long)ctx->data_end,
		.ifindex = ctx->ingress_ifindex,
	};
	void *table = lookup(&xt_table, 0), *set;
	struct header *header = table ? lookup(table, 0) : NULL;
	struct rule *rule;

	if (!header)
		return XDP_DROP;
	if (!header->xdp)
		return XDP_PASS;
	frame.length = frame.end - frame.start;
	rule = decide(table, header, &frame);
	if (!rule)
		return XDP_DROP;
	if (has_one_port(rule->out))
		return bpf_redirect(rule->target, 0);
	set = lookup(&xt_sets, rule->target);
	return set ? bpf_redirect_map(set, 0, BPF_F_BROADCAST) : XDP_ABORTED;
}

/*
 * Clones the frame to each port but the last, which gets the original. A failed port loses only its own copy.
 *
 * A frame that came over a veth still counts against its sender's socket. Were it to wait in a stalled port,
 * perhaps on another plane, the sender could soon send nothing more. So only its clones go on.
 */
static __always_inline int replicate(struct __sk_buff *skb, void *table, const struct header *header, __u64 out)
{
	for (__u32 number = 1; number <= MAX_PORTS; number++, out >>= 1) {
		struct port *port = out & 1 ? lookup(table, header->rules_end + number - 1) : NULL;

		if (!port)
			continue;
		if (out == 1 && !skb->sk)
			return bpf_redirect(port->ifindex, 0);
		bpf_clone_redirect(skb, port->ifindex, 0);
	}
	return TC_ACT_SHOT;
}

SEC("tc")
int xtplan_tc(struct __sk_buff *skb)
{
	struct frame frame = {
		.context = skb,
		.skb = skb,
		.length = skb->len,
		.ifindex = skb->ifindex,
		.tagged = skb->vlan_present,
	};
	void *table = lookup(&xt_table, 0);
	struct header *header = table ? lookup(table, 0) : NULL;
	struct rule *rule;

	if (!header)
		return TC_ACT_SHOT;
	/* Some drivers leave all but the Ethernet header in page fragments. */
	if ((void *)(long)skb->data + sizeof(struct stamped) > (void *)(long)skb->data_end)
		bpf_skb_pull_data(skb, sizeof(struct stamped));
	frame.start = (void *)(long)skb->data;
	frame.end = (void *)(long)skb->data_end;
	rule = decide(table, header, &frame);
	if (!rule)
		return TC_ACT_SHOT;
	if (has_one_port(rule->out) && !skb->sk)
		return bpf_redirect(rule->target, 0);
	return replicate(skb, table, header, rule->out);
}

/* bpf2go generates Go types only for C types that a variable uses. This variable is never loaded. */
struct {
	enum layout layout;
	enum verdict verdict;
	struct header header;
	struct port port;
	struct rule rule;
	struct gate gate;
	struct sample sample;
} exported_types SEC(".data.types");

char LICENSE[] SEC("license") = "Dual BSD/GPL";
