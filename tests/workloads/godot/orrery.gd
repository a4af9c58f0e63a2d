# Planets that circle over a floor, with a sky, shadows, glow, particles and text.
extends Node3D

var planets := Node3D.new()
var counter := Label.new()


func add_mesh(parent: Node3D, mesh: Mesh, at: Vector3, colour: Color) -> void:
	var material := StandardMaterial3D.new()
	material.albedo_color = colour
	material.roughness = 0.4
	var instance := MeshInstance3D.new()
	instance.mesh = mesh
	instance.material_override = material
	instance.position = at
	parent.add_child(instance)


func _ready() -> void:
	var camera := Camera3D.new()
	camera.environment = Environment.new()
	camera.environment.background_mode = Environment.BG_SKY
	camera.environment.sky = Sky.new()
	camera.environment.sky.radiance_size = Sky.RADIANCE_SIZE_32
	camera.environment.sky.sky_material = ProceduralSkyMaterial.new()
	camera.environment.glow_enabled = true
	add_child(camera)
	camera.look_at_from_position(Vector3(0, 2.5, 5), Vector3.ZERO)

	var sun := DirectionalLight3D.new()
	sun.shadow_enabled = true
	sun.rotation_degrees = Vector3(-50, 30, 0)
	add_child(sun)

	var ground := PlaneMesh.new()
	ground.size = Vector2(10, 10)
	add_mesh(self, ground, Vector3(0, -1, 0), Color.GRAY)
	add_child(planets)
	for i in 8:
		var at := Vector3(2.5, 0, 0).rotated(Vector3.UP, i * TAU / 8)
		add_mesh(planets, SphereMesh.new(), at, Color.from_hsv(i / 8.0, 0.8, 0.9))

	var spark := BoxMesh.new()
	spark.size = Vector3.ONE * 0.1
	var motion := ParticleProcessMaterial.new()
	motion.direction = Vector3.UP
	motion.initial_velocity_min = 3
	motion.initial_velocity_max = 5
	var sparks := GPUParticles3D.new()
	sparks.amount = 64
	sparks.use_fixed_seed = true
	sparks.seed = 1
	sparks.process_material = motion
	sparks.draw_pass_1 = spark
	add_child(sparks)
	add_child(counter)


func _process(delta: float) -> void:
	planets.rotate_y(delta)
	counter.text = "frame %d" % Engine.get_process_frames()
