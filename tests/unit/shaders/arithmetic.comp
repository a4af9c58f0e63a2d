#version 450
#extension GL_EXT_buffer_reference2 : require
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require

layout(buffer_reference, std430) buffer Number { uint value; };
layout(buffer_reference, std430) buffer Pair { uint64_t tag; uint64_t number; };

layout(push_constant) uniform Arguments {
  uint64_t pairs;
  uint index;
  vec4 packed;
};

void main() {
  Pair pair = Pair(pairs + 32ul + uint64_t(index) * 16ul);
  Number other = Number(packUint2x32(floatBitsToUint(packed.zw)));
  Number(pair.number).value = other.value + uint(pair.tag * 3ul);
}
