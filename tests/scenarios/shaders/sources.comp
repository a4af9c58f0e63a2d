#version 450
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

layout(buffer_reference, std430) buffer Number { uint value; };
layout(buffer_reference, std430) buffer Pointer { Number number; };

layout(constant_id = 0) const uint scale = 1;
layout(constant_id = 1) const uint low = 0;
layout(constant_id = 2) const uint high = 0;

layout(binding = 0, std430) buffer Sums { uint sums[]; };
layout(binding = 1, std140) uniform Block { Number inlined; };
layout(binding = 2, std430) buffer Dynamic { uint padding; uint halves[2]; Pointer behind; };
layout(push_constant) uniform Arguments { Number pushed; uint slot; };

void main() {
  sums[slot] = scale * Number(uvec2(low, high)).value + inlined.value +
               Number(uvec2(halves[0], halves[1])).value + behind.number.value + pushed.value;
}
