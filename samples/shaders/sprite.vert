#version 450

layout(location = 0) in vec4 rectangle;  // Centre and half size.
layout(location = 1) in vec4 look;       // Colour and roundness.

layout(location = 0) out vec2 position;
layout(location = 1) flat out vec2 half_size;
layout(location = 2) flat out vec4 out_look;

void main() {
  vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0 - 1.0;
  half_size = rectangle.zw;
  position = corner * half_size;
  out_look = look;
  gl_Position = vec4(rectangle.xy + position, 0.0, 1.0);
}
