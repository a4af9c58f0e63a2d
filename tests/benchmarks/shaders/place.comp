#version 450

layout(local_size_x = 1) in;
layout(binding = 0) buffer Places { vec4 place; };
layout(push_constant) uniform Item { vec4 position; uvec4 look; };

void main() { place = position * float(look.x); }
