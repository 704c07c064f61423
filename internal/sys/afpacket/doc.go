// Package afpacket sends and receives a node's frames, on all its planes, through
// one AF_PACKET socket. Nothing on the way of a frame allocates or blocks.
package afpacket
