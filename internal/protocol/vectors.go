package protocol

// The papers run one instance of a protocol for each sensor. Here all of them
// travel in one message: as a vector of values, or as one bit for each sensor.

// Vectors packs and reads messages that hold every sensor's value. Each value
// follows a flag byte that is 1 if the value is present. A missing message, or one of
// zeros, holds no value.
type Vectors struct {
	size   int
	mine   []byte
	column [][]byte
}

// NewVectors allocates the buffers for one replica.
func NewVectors(g Group) Vectors {
	return Vectors{size: g.SensorBytes, mine: make([]byte, g.Sensors*(1+g.SensorBytes)), column: make([][]byte, g.N)}
}

// Pack copies the values into this replica's own vector.
func (v *Vectors) Pack(values [][]byte) {
	clear(v.mine)
	for sensor, value := range values {
		if value != nil {
			v.mine[sensor*(1+v.size)] = 1
			copy(v.Value(v.mine, sensor), value)
		}
	}
}

// Mine returns this replica's own vector.
func (v *Vectors) Mine() []byte { return v.mine }

// Value returns one sensor's value in a vector, or nil.
func (v *Vectors) Value(vector []byte, sensor int) []byte {
	at := sensor * (1 + v.size)
	if vector == nil || vector[at] != 1 {
		return nil
	}
	end := at + 1 + v.size
	return vector[at+1 : end : end] // a controller may append to its input
}

// Column returns one sensor's value in each replica's vector. It is valid until the next call.
func (v *Vectors) Column(vectors [][]byte, sensor int) [][]byte {
	for i, vector := range vectors {
		v.column[i] = v.Value(vector, sensor)
	}
	return v.column
}

// ColumnWhereSet is like Column, but has nil for each replica whose bit for the sensor is not set.
func (v *Vectors) ColumnWhereSet(vectors, bits [][]byte, sensor int) [][]byte {
	column := v.Column(vectors, sensor)
	for i := range column {
		if !Bit(bits[i], sensor) {
			column[i] = nil
		}
	}
	return column
}

// NewBits allocates one bit for each sensor.
func NewBits(g Group) []byte { return make([]byte, (g.Sensors+7)/8) }

// Bit reads a sensor's bit. In a missing message, none is set.
func Bit(bits []byte, sensor int) bool { return bits != nil && bits[sensor/8]>>(sensor%8)&1 == 1 }

// SetBit writes a sensor's bit.
func SetBit(bits []byte, sensor int, on bool) {
	bits[sensor/8] &^= 1 << (sensor % 8)
	if on {
		bits[sensor/8] |= 1 << (sensor % 8)
	}
}

// CountBits returns how many replicas have the sensor's bit set.
func CountBits(bits [][]byte, sensor int) (set int) {
	for _, b := range bits {
		if Bit(b, sensor) {
			set++
		}
	}
	return set
}
