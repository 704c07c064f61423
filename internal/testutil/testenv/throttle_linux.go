package testenv

import (
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Stalled is a rate in bit/s at which a port sends one long frame, and the next after 12 s.
const Stalled = 1000

// Throttle does 'tc qdisc replace dev NAME root tbf' in the calling thread's namespace. Calling it
// again keeps the queued frames, which move on once another frame is sent.
func Throttle(name string, bitsPerSecond uint32) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	// The library cannot give the burst in bytes, and as a time it is limited to 4 s.
	const burstBytes, limitBytes = 1600, 64 << 20
	settings := nl.TcTbfQopt{
		Limit: limitBytes, Rate: nl.TcRateSpec{Rate: bitsPerSecond / 8, Linklayer: nl.LINKLAYER_ETHERNET},
	}
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	options.AddRtAttr(nl.TCA_TBF_PARMS, settings.Serialize())
	options.AddRtAttr(nl.TCA_TBF_BURST, nl.Uint32Attr(burstBytes))
	req := nl.NewNetlinkRequest(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_REPLACE|unix.NLM_F_ACK)
	req.AddData(&nl.TcMsg{
		Ifindex: int32(link.Attrs().Index), Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0),
	})
	req.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated("tbf")))
	req.AddData(options)
	_, err = req.Execute(unix.NETLINK_ROUTE, 0)
	return err
}
