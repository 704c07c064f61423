// The gyro example in C, for the stock xtplan binary. docs/reference/go-api.md describes the protocol.
//
//   cc -O2 -o gyro-c examples/c/gyro.c
//   xtplan sim examples/gyro/gyro.yaml --app gyro=./gyro-c --fault gyro2:nan

#include <float.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

enum { SOCKET = 3, HEADER_BYTES = 16, AXES = 3, VECTOR_BYTES = 4 * AXES };
enum { HELLO = 1, READ, STEP, SELECT, ACT, RANK, SCREEN, FUSE };
enum { DONE, FAILED, UNKNOWN, DONE_WITH_OPTIONS };
enum { WANTS_RANK = 1, WANTS_SCREEN = 2, WANTS_FUSE = 4, WANTS_MEDIAN = 8 };
enum { SENSOR = 1, CONTROLLER, ACTUATOR };

static const float FULL_SCALE = 500; // deg/s

static uint8_t request[128 * 1024], reply[256];
static size_t reply_bytes;
static uint32_t sensor_index;

static uint32_t get_u32(const uint8_t *b)
{
	return (uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3];
}

static float get_axis(const uint8_t *vector, int axis)
{
	uint32_t bits = get_u32(vector + 4 * axis);
	float x;
	memcpy(&x, &bits, sizeof x);
	return x;
}

static void put_byte(uint8_t b)
{
	reply[reply_bytes++] = b;
}

static void put_text(const char *text)
{
	while (*text)
		put_byte((uint8_t)*text++);
}

static void put_vector(const float *vector)
{
	for (int axis = 0; axis < AXES; axis++) {
		uint32_t bits;
		memcpy(&bits, &vector[axis], sizeof bits);
		for (int shift = 24; shift >= 0; shift -= 8)
			put_byte((uint8_t)(bits >> shift));
	}
}

// This is false if an axis is NaN, because every comparison with NaN is. Do not compile with -ffast-math.
static bool within(const uint8_t *vector, float limit)
{
	for (int axis = 0; axis < AXES; axis++) {
		float x = get_axis(vector, axis);
		if (!(-limit <= x && x <= limit))
			return false;
	}
	return true;
}

static int hello(const uint8_t *body)
{
	for (int size = 0; size < 3; size++) {
		if (get_u32(body + 12 + 4 * size) != VECTOR_BYTES) {
			put_text("it needs sensor_bytes: 12, output_bytes: 12 and state_bytes: 12");
			return FAILED;
		}
	}
	sensor_index = get_u32(body + 4);
	if (get_u32(body) == CONTROLLER)
		put_vector((float[AXES]){0}); // the initial state
	put_byte(WANTS_SCREEN | WANTS_MEDIAN);
	put_text(">3f");
	return DONE_WITH_OPTIONS;
}

// This simulates a sensor. Each has its own error on each axis.
static int read_gyro(int64_t cycle)
{
	float rate[AXES];
	for (int axis = 0; axis < AXES; axis++)
		rate[axis] = (float)(cycle % 20 - 10) + (float)((sensor_index + axis) % 3) / 8;
	put_vector(rate);
	return DONE;
}

// The controller opposes the rate on each axis, and the angle that has built up.
static int step(const uint8_t *state, const uint8_t *input)
{
	float angle[AXES], torque[AXES];
	for (int axis = 0; axis < AXES; axis++) {
		float rate = get_axis(input, axis);
		angle[axis] = get_axis(state, axis) + rate / 16;
		torque[axis] = -rate / 2 - angle[axis] / 4;
	}
	put_vector(angle);
	put_vector(torque);
	return DONE;
}

// A real actuator would pass the voted torques to hardware.
static int act(const uint8_t *output)
{
	if (within(output, FLT_MAX))
		return DONE;
	put_text("a torque is not finite");
	return FAILED;
}

static int handle(void)
{
	const uint8_t *body = request + HEADER_BYTES;
	switch (request[1]) {
	case HELLO:
		return hello(body);
	case READ:
		return read_gyro((int64_t)((uint64_t)get_u32(request + 8) << 32 | get_u32(request + 12)));
	case SCREEN:
		put_byte(within(body + VECTOR_BYTES, FULL_SCALE));
		return DONE;
	case STEP:
		return step(body, body + VECTOR_BYTES);
	case ACT:
		return act(body);
	default:
		return UNKNOWN;
	}
}

int main(void)
{
	while (read(SOCKET, request, sizeof request) >= HEADER_BYTES) {
		memcpy(reply, request, HEADER_BYTES);
		reply_bytes = HEADER_BYTES;
		reply[2] = (uint8_t)handle();
		if (write(SOCKET, reply, reply_bytes) < 0)
			return 1;
	}
	return 0;
}
