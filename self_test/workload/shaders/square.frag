#version 450

layout(binding = 0) uniform usampler2D upload;
layout(location = 0) flat in uint key;

layout(location = 0) out uint texel;

void main() { texel = texelFetch(upload, ivec2(gl_FragCoord.xy), 0).r ^ key; }
