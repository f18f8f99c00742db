"""Control laws, and the steering that turns their torques into actuator commands."""
