package protocol

import "testing"

func TestAppendingToAValueLeavesTheNextSensorsAlone(t *testing.T) {
	v := NewVectors(Group{N: 1, Sensors: 2, SensorBytes: 1})
	v.Pack([][]byte{[]byte("a"), []byte("b")})
	_ = append(v.Value(v.Mine(), 0), 0, 0)
	if got := v.Value(v.Mine(), 1); string(got) != "b" {
		t.Fatalf("the next value became %q", got)
	}
}

func TestBitsReachPastTheFirstByte(t *testing.T) {
	const sensors = 11
	for set := range sensors {
		bits := NewBits(Group{Sensors: sensors})
		for sensor := range sensors {
			SetBit(bits, sensor, true)
			SetBit(bits, sensor, sensor == set)
		}
		for sensor := range sensors {
			if Bit(bits, sensor) != (sensor == set) {
				t.Fatalf("setting only bit %d gave %08b", set, bits)
			}
		}
	}
}
