# Written by `hopwave compose`. `docker compose up` runs it, and leaves the run folder in ./run.

x-part: &part
  image: "hopwave:local"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

networks:
  default:
    internal: true

services:
  coordinator:
    <<: *part
    build: .
    # It starts as root only to become the owner of this folder, who can enter it whatever its
    # mode, and can delete the run afterwards. `z` lets containers use a mount under SELinux.
    user: "0:0"
    cap_add: [SETUID, SETGID]
    tmpfs: [/tmp]
    command: ["coordinator", "gradient-10", "--workers=10", "--listen=0.0.0.0:7400", "--wait-s=153", "--out=run", "--compose-keys=/keys", "--compose-folder=/project"]
    volumes:
      - .:/project:z
      - key-channel:/keys/channel
      - key-worker-0:/keys/worker-0
      - key-worker-1:/keys/worker-1
      - key-worker-2:/keys/worker-2
      - key-worker-3:/keys/worker-3
      - key-worker-4:/keys/worker-4
      - key-worker-5:/keys/worker-5
      - key-worker-6:/keys/worker-6
      - key-worker-7:/keys/worker-7
      - key-worker-8:/keys/worker-8
      - key-worker-9:/keys/worker-9

  channel:
    <<: *part
    command: ["channel", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-channel:/keys:ro"]

  node-n0:
    <<: *part
    command: ["worker", "0", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-0:/keys:ro"]

  node-n1:
    <<: *part
    command: ["worker", "1", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-1:/keys:ro"]

  node-n2:
    <<: *part
    command: ["worker", "2", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-2:/keys:ro"]

  node-n3:
    <<: *part
    command: ["worker", "3", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-3:/keys:ro"]

  node-n4:
    <<: *part
    command: ["worker", "4", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-4:/keys:ro"]

  node-n5:
    <<: *part
    command: ["worker", "5", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-5:/keys:ro"]

  node-n6:
    <<: *part
    command: ["worker", "6", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-6:/keys:ro"]

  node-n7:
    <<: *part
    command: ["worker", "7", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-7:/keys:ro"]

  node-n8:
    <<: *part
    command: ["worker", "8", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-8:/keys:ro"]

  node-n9:
    <<: *part
    command: ["worker", "9", "--coordinator=coordinator:7400", "--wait-s=153", "--key-file=/keys/key"]
    volumes: ["key-worker-9:/keys:ro"]

volumes:
  key-channel:
  key-worker-0:
  key-worker-1:
  key-worker-2:
  key-worker-3:
  key-worker-4:
  key-worker-5:
  key-worker-6:
  key-worker-7:
  key-worker-8:
  key-worker-9:
