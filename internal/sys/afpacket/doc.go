// Package afpacket sends and receives a node's frames, on all its planes, through
// one AF_PACKET socket. Sending and receiving never allocate or block. The package also queries an interface's driver.
package afpacket
