package record

import (
	"strings"
	"testing"
)

// The stored fields are those of record format 1, and must never change.
func TestServiceEventsKeepTheirStoredForm(t *testing.T) {
	for stored, typed := range map[string]ServiceEvent{
		`"missed","peer":"a"`:                                   MessageMissed{"a"},
		`"asked","text":"r"`:                                    RequestMade{"r"},
		`"answered","peer":"o","text":"r"`:                      RequestAnswered{"r", "o"},
		`"logged","peer":"k","count":1,"output":"2","text":"t"`: EntryLogged{1, "k", "t", 2},
		`"accepted","text":"r"`:                                 RequestAccepted{"r"},
		`"proved","peer":"m"`:                                   ManagerProvedFaulty{"m"},
		`"voted","peer":"s","count":1,"output":"2"`:             TableVoted{"s", 1, 2},
		`"installed","peer":"s","count":1,"output":"2"`:         TableInstalled{"s", 1, 2},
		`"submitted","output":"2"`:                              JobTaskSubmitted{2},
		`"ordered","peer":"i","count":1,"output":"2"`:           JobTaskOrdered{1, 2, "i", false},
		`"ordered","peer":"i","text":"computes"`:                JobTaskOrdered{0, 0, "i", true},
		`"dropped","peer":"i","output":"2"`:                     JobTaskDropped{2, "i"},
		`"computed","count":1,"output":"2"`:                     JobTaskComputed{1, 2},
		`"spoiled","count":1,"output":"2"`:                      JobTaskFalsified{1, 2},
		`"delivered","count":1,"records":3,"output":"2"`:        ResultDelivered{1, 2, 3},
		`"reassigned","peer":"e","count":1`:                     JobTaskReassigned{1, "e"},
		`"barred","peer":"e","text":"why"`:                      ExecutorBarred{"e", "why"},
		`"recovered","peer":"v","count":1`:                      ChunkRecovered{1, "v"},
		`"deposed","peer":"l","count":1,"text":"o"`:             LeaderDeposed{1, "l", "o"},
		`"switched","peer":"g","text":"r"`:                      RoleSwitched{"g", "r"},
		`"spent","count":1,"took_ns":5,"text":"computing"`:      TimeSpent{1, Computing, 5},
	} {
		e := NewServed(0, 7, typed)
		if got := e.AsService(); got != typed {
			t.Errorf("%#v was read back as %#v", typed, got)
		}
		var file strings.Builder
		w := NewWriter(&file, &Run{}, nil)
		w.Event(&e)
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		if want := `"at_ns":7,"cause":` + stored + "}\n"; !strings.HasSuffix(file.String(), want) {
			t.Errorf("%T was stored as %s, want it to end in %s", typed, file.String(), want)
		}
	}
}
