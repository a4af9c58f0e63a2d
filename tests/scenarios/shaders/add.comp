#version 450

layout(local_size_x = 1) in;
layout(binding = 0) buffer Values { uint value; } values[2];
layout(binding = 1) uniform Addends { uvec4 addends; };

void main() {
  values[0].value += addends.x;
  values[1].value += addends.w;
}
