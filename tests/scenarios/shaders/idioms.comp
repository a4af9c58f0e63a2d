#version 450
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

layout(buffer_reference, std430, buffer_reference_align = 4) buffer Number { uint value; };
layout(buffer_reference, std430, buffer_reference_align = 8) buffer Pointer { uvec2 number; };

layout(binding = 0, std430) buffer Out { uvec2 left; uint sum; };
layout(push_constant) uniform Arguments { uvec2 begin; uvec2 end; uvec2 table; int pass; };

void main() {
  if (pass == 0) {
    left = uvec2(table.x + 16, table.y);
    return;
  }
  sum = Number(Pointer(left).number).value +
        Number(Pointer(uvec2(table.x + uint(pass * -8), table.y)).number).value;
  for (uvec2 at = begin; at != end && sum < 10000; at.x += 4) {
    sum += Number(at).value;
  }
}
