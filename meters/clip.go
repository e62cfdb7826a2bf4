package meters

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
)

// clippedConn cuts each incoming MQTT packet to a limit and skips the rest.
//
// paho's own limit ends the connection instead. The broker would then deliver the
// same packet again, and one oversized request would silence a site for good.
type clippedConn struct {
	net.Conn
	in    *bufio.Reader
	limit int

	packet bytes.Reader // what is left to hand over of the current packet
}

func clip(conn net.Conn, limit int) *clippedConn {
	return &clippedConn{Conn: conn, in: bufio.NewReaderSize(conn, 1024), limit: limit}
}

func (c *clippedConn) Read(p []byte) (int, error) {
	if c.packet.Len() == 0 {
		packet, err := readClipped(c.in, c.limit)
		if err != nil {
			return 0, err
		}
		c.packet.Reset(packet)
	}
	return c.packet.Read(p)
}

// readClipped reads one packet: a type byte, a length as a varint, and the body.
func readClipped(in *bufio.Reader, limit int) ([]byte, error) {
	const maxRemainingLength = 1<<28 - 1
	kind, err := in.ReadByte()
	if err != nil {
		return nil, err
	}
	length, err := binary.ReadUvarint(in)
	if err != nil {
		return nil, err
	}
	if length > maxRemainingLength {
		return nil, errors.New("the peer does not speak MQTT")
	}
	kept := min(int(length), limit)
	packet := binary.AppendUvarint(append(make([]byte, 0, 5+kept), kind), uint64(kept))
	header := len(packet)
	packet = packet[:header+kept]
	if _, err := io.ReadFull(in, packet[header:]); err != nil {
		return nil, err
	}
	_, err = in.Discard(int(length) - kept)
	return packet, err
}
