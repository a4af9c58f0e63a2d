#version 450

layout(location = 0) in vec2 position;
layout(location = 1) flat in vec2 half_size;
layout(location = 2) flat in vec4 look;

layout(location = 0) out vec4 colour;

void main() {
  float radius = look.a * min(half_size.x, half_size.y);
  float outside = length(max(abs(position) - half_size + radius, 0.0)) - radius;
  float light = 0.85 - 0.15 * position.y / half_size.y;
  colour = vec4(look.rgb * light, smoothstep(0.0, 0.004, -outside));
}
