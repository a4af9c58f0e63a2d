#version 450
#extension GL_EXT_buffer_reference : require

layout(buffer_reference, std430) buffer Number { uint value; };
layout(binding = 0) readonly buffer Table { Number target; };

void main() { target.value = 1u; }
