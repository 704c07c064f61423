package metrics

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// ParseAddress reads PORT, :PORT or IP:PORT. Without an IP address, it returns a loopback address.
func ParseAddress(text string) (netip.AddrPort, error) {
	host, port, err := net.SplitHostPort(text)
	if !strings.Contains(text, ":") {
		host, port, err = "", text, nil
	}
	if host == "localhost" {
		host = ""
	}
	ip, ipErr := netip.ParseAddr(cmp.Or(host, "127.0.0.1"))
	n, portErr := strconv.ParseUint(port, 10, 16)
	if cmp.Or(err, ipErr, portErr) != nil {
		return netip.AddrPort{},
			fmt.Errorf("%q is not an address; write a port, such as 9464, or to serve other hosts IP:PORT", text)
	}
	return netip.AddrPortFrom(ip, uint16(n)), nil
}

// Listen listens on an address in the format of ParseAddress.
func Listen(text string) (*net.TCPListener, error) {
	address, err := ParseAddress(text)
	if err != nil {
		return nil, err
	}
	return net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address))
}
