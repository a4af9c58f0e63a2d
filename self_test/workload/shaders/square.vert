#version 450

layout(location = 0) in vec2 position;
layout(location = 1) in uint key;

layout(location = 0) flat out uint out_key;

void main() {
  out_key = key;
  gl_Position = vec4(position, 0.0, 1.0);
}
