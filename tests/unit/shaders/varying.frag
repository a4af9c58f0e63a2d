#version 450
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

layout(buffer_reference, std430) buffer Colour { vec4 value; };

layout(location = 0) flat in uvec2 material;
layout(location = 0) out vec4 colour;

void main() { colour = Colour(material).value; }
