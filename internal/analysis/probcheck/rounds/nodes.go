package rounds

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// ids is a list of numbers, encoded as a string so that it can be part of a comparable
// state. In every such list 0 means none: a node that has crashed or decided, or a message not sent.
type ids string

func packIDs(list []int32) ids {
	raw := make([]byte, 0, 4*len(list))
	for _, id := range list {
		raw = binary.LittleEndian.AppendUint32(raw, uint32(id))
	}
	return ids(raw)
}

func (l ids) at(i int) int32 { return int32(binary.LittleEndian.Uint32([]byte(l[4*i : 4*i+4]))) }

func (l ids) with(i int, id int32) ids {
	var raw [4]byte
	binary.LittleEndian.PutUint32(raw[:], uint32(id))
	return l[:4*i] + ids(raw[:]) + l[4*i+4:]
}

// localState is a state of one node, stored as one history that leads to it. So the
// protocols need no way to save and restore their state.
type localState struct {
	before  int32 // the state before the last event, or 0 if that event is Start
	node    int
	step    int   // the next step
	value   int   // the input, or which of the values held was corrupted
	inbox   ids   // the messages delivered, if that was the event
	message int32 // what it sends in the next step
}

// outcome is a local state or, after the last step, a decision.
type outcome struct{ result, ways int32 }

// stepCacheKey is the key under which the outcomes of one step of a node are cached.
type stepCacheKey struct {
	localState int32
	sent       ids
	lost       int
}

// entryBytes estimates the memory that one map entry takes.
const entryBytes = 128

// nodes runs the protocol machines, and caches the results.
type nodes struct {
	protocol *protocolInfo
	steps    int
	merge    bool
	machines []machine

	locals     []localState
	localIDs   map[[sha256.Size]byte]int32
	messages   []string
	messageIDs map[string]int32
	receptions map[stepCacheKey][]outcome
	bytes      int64
	state      []byte
}

func newNodes(k *protocolInfo, q Question, merge bool) *nodes {
	return &nodes{
		protocol: k, steps: k.stepsOf(q), merge: merge, machines: k.machines(q),
		locals: []localState{{}}, localIDs: map[[sha256.Size]byte]int32{},
		messages: []string{""}, messageIDs: map[string]int32{}, receptions: map[stepCacheKey][]outcome{},
	}
}

// replay brings a node's machine into a state.
func (n *nodes) replay(l localState) machine {
	if l.before == 0 {
		n.machines[l.node].Start(0, n.protocol.input(l.node, byte(l.value)))
		return n.machines[l.node]
	}
	m := n.replay(n.locals[l.before])
	if l.inbox == "" {
		storedValues(m)[l.value][0] ^= 1
		return m
	}
	from := make([][]byte, len(n.machines))
	for peer := range from {
		if id := l.inbox.at(peer); id != 0 {
			from[peer] = []byte(n.messages[id]) // a copy, as the machine may keep it and be corrupted
		}
	}
	m.Compose(l.step - 1)
	m.Deliver(l.step-1, from)
	return m
}

// reach returns the id of the state that a history leads to or, after the last step, the decision.
func (n *nodes) reach(l localState) int32 {
	m := n.replay(l)
	if l.step == n.steps {
		if decision := m.Decide(); decision != nil {
			return int32(decision[0])
		}
		return noDecision
	}
	n.state = appendState(append(n.state[:0], byte(l.node), byte(l.step)), m)
	key := sha256.Sum256(n.state)
	if n.localIDs[key] == 0 {
		l.message = n.messageID(m.Compose(l.step))
		n.localIDs[key] = int32(len(n.locals))
		n.locals = append(n.locals, l)
		n.bytes += int64(2*entryBytes + len(l.inbox))
	}
	return n.localIDs[key]
}

func (n *nodes) messageID(message []byte) int32 {
	if message != nil && n.messageIDs[string(message)] == 0 {
		text := string(message)
		n.messageIDs[text] = int32(len(n.messages))
		n.messages = append(n.messages, text)
		n.bytes += int64(entryBytes + len(text))
	}
	return n.messageIDs[string(message)]
}

// senders lists the peers whose message a node could lose.
func (n *nodes) senders(node int, sent ids) (peers []int) {
	for peer := range n.machines {
		if peer != node && sent.at(peer) != 0 {
			peers = append(peers, peer)
		}
	}
	return peers
}

// receive returns a node's outcomes over all ways of losing that many messages.
func (n *nodes) receive(r stepCacheKey) []outcome {
	if known, ok := n.receptions[r]; ok {
		return known
	}
	l := n.locals[r.localState]
	peers := n.senders(l.node, r.sent)
	var all []outcome
	for choices := combin.NewCombinationGenerator(len(peers), r.lost); choices.Next(); {
		inbox := r.sent.with(l.node, 0)
		for _, i := range choices.Combination(nil) {
			inbox = inbox.with(peers[i], 0)
		}
		all = n.addOutcome(all, n.reach(localState{before: r.localState, node: l.node, step: l.step + 1, inbox: inbox}))
	}
	n.receptions[r] = all
	n.bytes += int64(entryBytes + len(r.sent) + 8*cap(all))
	return all
}

// corrupt returns a node's outcomes over all choices of one stored value to corrupt.
func (n *nodes) corrupt(id int32) (all []outcome) {
	r := stepCacheKey{localState: id}
	if known, ok := n.receptions[r]; ok {
		return known
	}
	l := n.locals[id]
	for i := range storedValues(n.replay(l)) {
		all = n.addOutcome(all, n.reach(localState{before: id, node: l.node, step: l.step, value: i}))
	}
	n.receptions[r] = all
	n.bytes += int64(entryBytes + 8*cap(all))
	return all
}

func (n *nodes) addOutcome(all []outcome, result int32) []outcome {
	if n.merge {
		if i := slices.IndexFunc(all, func(o outcome) bool { return o.result == result }); i >= 0 {
			all[i].ways++
			return all
		}
	}
	return append(all, outcome{result, 1})
}

// ways returns the number of equally likely cases that the outcomes cover.
func ways(all []outcome) (n int) {
	for _, o := range all {
		n += int(o.ways)
	}
	return n
}
