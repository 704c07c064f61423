package capture

import (
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// verdictMark starts a frame's comment. pcapng's own verdict option holds only
// XDP's and TC's return codes, which do not say why a frame was dropped.
const verdictMark = "verdict="

// writer writes pcapng. It adds an interface block when a name first appears, because a
// switch may gain ports during a capture.
type writer struct {
	file *pcapgo.NgWriter
	ids  map[string]int
}

// newWriter adds an interface block for each source, under which that source's lost frames are recorded.
func newWriter(out io.Writer, sources []Source) (*writer, error) {
	file, err := pcapgo.NewNgWriterInterface(out, ethernet(sources[0].Name()),
		pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "xtplan"}})
	w := &writer{file, map[string]int{sources[0].Name(): 0}}
	for i := 1; i < len(sources) && err == nil; i++ {
		_, err = w.id(sources[i].Name())
	}
	return w, writeError(err)
}

func ethernet(name string) pcapgo.NgInterface {
	return pcapgo.NgInterface{Name: name, LinkType: layers.LinkTypeEthernet}
}

func (w *writer) id(name string) (id int, err error) {
	id, known := w.ids[name]
	if !known {
		id, err = w.file.AddInterface(ethernet(name))
		w.ids[name] = id
	}
	return id, err
}

func (w *writer) packet(p Packet) error {
	id, err := w.id(p.Interface)
	if err != nil {
		return writeError(err)
	}
	options := pcapgo.NgPacketOptions{Flags: &pcapgo.NgEpbFlags{Direction: pcapgo.NgEpbFlagDirectionInbound}}
	if p.Outbound {
		options.Flags.Direction = pcapgo.NgEpbFlagDirectionOutbound
	}
	if p.Verdict != "" {
		options.Comments = []string{verdictMark + p.Verdict}
	}
	info := gopacket.CaptureInfo{Timestamp: p.Time, CaptureLength: len(p.Data), Length: p.Length, InterfaceIndex: id}
	return writeError(w.file.WritePacketWithOptions(info, p.Data, options))
}

func (w *writer) missed(source string, frames uint64) error {
	stats := pcapgo.NgInterfaceStatistics{
		LastUpdate: time.Now(), PacketsReceived: pcapgo.NgNoValue64, PacketsDropped: frames,
	}
	return writeError(w.file.WriteInterfaceStats(w.ids[source], stats))
}

func (w *writer) flush() error { return writeError(w.file.Flush()) }

func writeError(err error) error {
	if err != nil {
		return fmt.Errorf("write the capture: %w", err)
	}
	return nil
}
