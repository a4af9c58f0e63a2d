#version 450

layout(push_constant) uniform Paint { vec4 colour; };
layout(set = 1, binding = 0) buffer Tally { uint fragments; };
layout(location = 0) out vec4 pixel;

void main() {
  atomicAdd(fragments, 1);
  pixel = colour;
}
