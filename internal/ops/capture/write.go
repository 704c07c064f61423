package capture

import (
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// verdictMark opens a frame's comment. pcapng's own verdict option holds only
// XDP's and TC's return codes, which do not say why a frame was dropped.
const verdictMark = "verdict="

// writer describes each interface when it is first named, since a switch may
// gain ports.
type writer struct {
	file *pcapgo.NgWriter
	ids  map[string]int
}

// newWriter describes the sources themselves, under which their losses are filed.
func newWriter(out io.Writer, sources []Source) (*writer, error) {
	file, err := pcapgo.NewNgWriterInterface(out, ethernet(sources[0].Name()),
		pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "xtplan"}})
	w := &writer{file, map[string]int{sources[0].Name(): 0}}
	for i := 1; i < len(sources) && err == nil; i++ {
		_, err = w.id(sources[i].Name())
	}
	return w, failed(err)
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
		return failed(err)
	}
	options := pcapgo.NgPacketOptions{Flags: &pcapgo.NgEpbFlags{Direction: pcapgo.NgEpbFlagDirectionInbound}}
	if p.Outbound {
		options.Flags.Direction = pcapgo.NgEpbFlagDirectionOutbound
	}
	if p.Verdict != "" {
		options.Comments = []string{verdictMark + p.Verdict}
	}
	info := gopacket.CaptureInfo{Timestamp: p.Time, CaptureLength: len(p.Data), Length: p.Length, InterfaceIndex: id}
	return failed(w.file.WritePacketWithOptions(info, p.Data, options))
}

func (w *writer) missed(source string, frames uint64) error {
	return failed(w.file.WriteInterfaceStats(w.ids[source],
		pcapgo.NgInterfaceStatistics{
			LastUpdate: time.Now(), PacketsReceived: pcapgo.NgNoValue64, PacketsDropped: frames,
		}))
}

func (w *writer) flush() error { return failed(w.file.Flush()) }

func failed(err error) error {
	if err != nil {
		return fmt.Errorf("write the capture: %w", err)
	}
	return nil
}
