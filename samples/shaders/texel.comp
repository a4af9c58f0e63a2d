#version 450

layout(binding = 0) uniform sampler2D picture;
shared vec4 texel;

void main() { texel = textureLod(picture, vec2(0.5), 0); }
