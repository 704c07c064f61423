package agent

import (
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/ops/metrics"
	"github.com/xtplan/xtplan/internal/results/record"
)

func TestMetricsReportStallsLossesAndClocks(t *testing.T) {
	for name, c := range map[string]struct {
		host      fakeHost
		switchOff time.Duration
		want      []string
	}{
		"punctual": {want: []string{
			`cycles_total{role="replica"} 5`, `late_sends_total{} 0`, `replica_silent{} 0`, `frames_lost_total{} 0`,
			`tai_offset_seconds{} 37`,
			`frames_received_total{plane="A"} 5`, `frames_sent_total{plane="B"} 5`,
			`clock_offset_seconds{peer="s1"} 0.001`,
			`peer_faults_total{peer="s2",cause="silent"} 5`, `peer_faults_total{peer="s1",cause="silent"} 0`,
			`copies_lost_total{plane="B"} 5`,
		}},
		// Three messages are discarded as stale, and one is sent late.
		"stalled":    {host: fakeHost{stall: 700 * time.Millisecond}, want: []string{`late_sends_total{} 4`}},
		"overflowed": {host: fakeHost{overflowing: 1}, want: []string{`replica_silent{} 1`, `silent_cycles_total{} 5`}},
		"skewed": {
			switchOff: -taiOffset,
			want: []string{
				`clock_offset_seconds{peer="s1"} 37.001`, `peer_faults_total{peer="s1",cause="untimely"} 5`,
			},
		},
	} {
		c.host.board = new(metrics.Registry)
		runReplica(t, &c.host, 0, c.switchOff)
		task := `task="` + c.host.agent.cfg.Run.Tasks[0].Name + `"`
		page := strings.NewReplacer(`node="r1",`, "", `node="r1"`, "", task+",", "", task, "").Replace(
			string(c.host.board.Page()))
		for _, line := range c.want {
			if !strings.Contains(page, "\nxtplan_agent_"+line+"\n") {
				t.Fatalf("%s: no %s in\n%s", name, line, page)
			}
		}
	}
}

func TestMetricsAllocateNothingOnTheAgentsThread(t *testing.T) {
	h := &fakeHost{}
	runReplica(t, h, 0, 0)
	for _, node := range h.agent.cfg.Run.Nodes() {
		cfg := h.agent.cfg
		cfg.Name, cfg.Metrics = node, new(metrics.Registry)
		m := newAgentMetrics(cfg)
		for _, kind := range []record.Kind{
			record.Sensed, record.Sent, record.Committed, record.Waited, record.Silenced, record.Acted, record.Missed,
			record.Outside, record.Noticed, record.Timed,
		} {
			e := record.Event{Kind: kind, Peer: "s1", Cause: record.CauseSilent, At: time.Second}
			if n := testing.AllocsPerRun(10, func() { m.observe(&e) }); n > 0 {
				t.Errorf("%s at %s allocates %v times", kind, node, n)
			}
		}
	}
}

func TestAReplicaThatJoinsLateIsShownSilentFromItsStart(t *testing.T) {
	h := &fakeHost{}
	runReplica(t, h, 0, 0)
	cfg := h.agent.cfg
	h.now, cfg.Resume, cfg.Metrics = start+time.Millisecond, true, new(metrics.Registry)
	if _, err := New(cfg); err != nil {
		t.Fatal(err)
	}
	if page := string(cfg.Metrics.Page()); !strings.Contains(page, `replica_silent{node="r1",task="loop"} 1`) {
		t.Fatal(page)
	}
}
