package protocoltest

import (
	"bytes"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
)

// signatureKey identifies a signature by its signer and by all that it covers.
type signatureKey struct {
	replica int
	task    string
	cycle   int64
	claim   string
}

// recordSignatures notes which claims a correct replica has signed in a message.
func (c *coalition) recordSignatures(step, sender int, message []byte) {
	for entry := range slices.Chunk(message, c.entrySize(step)) {
		head := string(entry[:1+c.BroadcastBytes()])
		c.signers[head] = append(c.signers[head], sender)
	}
}

// signedMessage reveals the faulty replicas' values late and only to some. If there is
// room it ends in a forgery, since a receiver reads nothing after one.
func (c *coalition) signedMessage(step, sender, receiver int) []byte {
	depth := step - c.RoundsBeforeBroadcast()
	var entries [][]byte
	for _, origin := range c.Faulty {
		for version := range 2 {
			early := version == 0 && c.sendEarly && depth == 0
			late := depth >= c.revealStep && c.side[receiver] == 1 &&
				(version == 1 || !c.sendEarly && c.revealStep%2 == 1)
			if (early || late || c.deviates()) && (depth > 0 || origin == sender) {
				entries = append(entries, c.chain(claim(origin, c.payload(step, version)), depth+1))
			}
		}
	}
	c.random.Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
	if c.random.IntN(2) == 0 && (depth > 0 || c.deviates()) {
		entries = append(entries,
			c.chain(claim(c.random.IntN(c.Replicas), c.payload(step, c.version(receiver))), depth+1))
	}
	return slices.Concat(entries[:min(len(entries), c.SignedEntries(depth))]...)
}

// chain gives a claim that many signatures: valid ones as far as the coalition has
// them, and then forgeries.
func (c *coalition) chain(head []byte, length int) []byte {
	origin, entry := int(head[0]), bytes.Clone(head)
	have := slices.Concat(c.Faulty, c.signers[string(head)])
	order := slices.Concat([]int{origin}, have, c.correct())
	if !slices.Contains(have, origin) && c.random.IntN(4) == 0 {
		order = order[1:] // tests that receivers require the origin's signature
	}
	var used []int
	for _, replica := range order {
		if len(used) == length || slices.Contains(used, replica) {
			continue
		}
		used = append(used, replica)
		if slices.Contains(have, replica) {
			entry = append(entry, c.sign(signatureKey{replica, taskName, c.cycle, string(head)})...)
		} else {
			entry = append(entry, c.forge(replica, head)...)
		}
	}
	return entry
}

// forge makes a substitute for a signature that a correct replica never gave. That replica may
// have signed the same claim in another cycle or task, or the same value as its own.
func (c *coalition) forge(victim int, head []byte) []byte {
	own := c.sign(signatureKey{c.Faulty[0], taskName, c.cycle, string(head)})
	switch c.random.IntN(6) {
	case 0:
		return c.sign(signatureKey{victim, taskName, c.cycle - 1, string(head)})
	case 1:
		return c.sign(signatureKey{victim, "mask", c.cycle, string(head)})
	case 2:
		return c.sign(signatureKey{victim, taskName, c.cycle, string(claim((int(head[0])+1)%c.Replicas, head[1:]))})
	case 3:
		return append([]byte{byte(victim)}, own[1:protospec.SignatureSize]...)
	case 4:
		return append([]byte{byte(c.Replicas)}, own[1:protospec.SignatureSize]...)
	}
	return own
}

func (c *coalition) sign(name signatureKey) []byte {
	if c.signatureCache[name] == nil {
		c.signatureCache[name] = c.indexedSignature(name.replica, name.task, name.cycle, []byte(name.claim))
	}
	return c.signatureCache[name]
}
