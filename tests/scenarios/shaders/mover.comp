#version 450

layout(binding = 0, std430) buffer Source { uint source[]; };
layout(binding = 1, std430) buffer Target { uint target[]; };

void main() { target[gl_WorkGroupID.x] = source[gl_WorkGroupID.x]; }
