#version 450
#extension GL_EXT_buffer_reference : require

layout(buffer_reference, std430) buffer Source { uint value; };

layout(push_constant) uniform Arguments { Source source; };
layout(set = 0, binding = 0, std430) buffer Ordinary { uint first; };
layout(set = 0, binding = 1, std430) buffer Replaceable { uint second; };

void main() { first = second + source.value; }
