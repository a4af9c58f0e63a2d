#version 450

layout(local_size_x = 16) in;
layout(binding = 0) buffer Source { uint source[]; };
layout(binding = 1) buffer Target { uint target[]; };

void main() { target[gl_LocalInvocationIndex] = 3 * source[gl_LocalInvocationIndex]; }
