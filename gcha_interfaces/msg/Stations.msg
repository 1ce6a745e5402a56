# Every station, in place of the topology's one. Each message replaces the one before; an empty one gives way to it.

std_msgs/Header header         # no unit; frame_id as in Topology
Station[] stations             # no unit; at most 100
